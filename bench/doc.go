// Package bench holds the benchmarks of the book, the market and the engine that "lastcall bench" runs, and makes
// synthetic trading days.
//
// Each benchmark is a function that takes [Options]. It measures lastcall and a baseline in the same run, and returns
// both figures and their ratio as a [Result]. The usual baseline is the textbook book, a simple order book that is
// never tuned. That book and five fixed workloads, such as churn-normal and standing-5k, make up the yardstick.
//
// [Day] returns the commands of a realistic day, which you can use to test or to time a program of your own.
package bench
