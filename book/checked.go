//go:build race || purego

package book

func at[T any, I ~uint32](s []T, i I) *T { return &s[i] }
