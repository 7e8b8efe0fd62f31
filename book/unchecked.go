//go:build !race && !purego

package book

import "unsafe"

const checked = false

// at returns &s[i] with no bounds check. It is for the arenas on the path of every order, whose indices the book
// made itself. Builds with the race detector or the tag purego check them.
func at[T any, I ~uint32](s []T, i I) *T {
	return (*T)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(s)), uintptr(i)*unsafe.Sizeof(s[0])))
}
