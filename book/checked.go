//go:build race || purego

package book

// checked turns on the assertions of assert.go.
const checked = true

func at[T any, I ~uint32](s []T, i I) *T { return &s[i] }
