package script

import (
	"encoding/csv"
	"io"
)

// EligibleList writes the symbols that take on-close orders as CSV, for posting (rule C1).
type EligibleList struct{ out *csv.Writer }

// NewEligibleList starts a list with its header.
func NewEligibleList(w io.Writer) *EligibleList {
	l := &EligibleList{csv.NewWriter(w)}
	l.Add("date", "sym")
	return l
}

// Add writes the row of a symbol.
func (l *EligibleList) Add(date, symbol string) {
	_ = l.out.Write([]string{date, inert(symbol)}) // Flush has the error.
}

// Flush writes what is buffered, and returns the first error of any write.
func (l *EligibleList) Flush() error {
	l.out.Flush()
	return l.out.Error()
}
