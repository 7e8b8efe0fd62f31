package market_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

func TestSidesAndKindsPrintAsWords(t *testing.T) {
	got := fmt.Sprint(book.Sell, book.Traded, book.Resting, market.Closed, book.Replace, book.FOK, book.LOC, book.ClosingTrade,
		market.ChangeRules, market.DayEnded, book.Side(7), book.EventKind(0))
	if want := "sell traded resting closed replace fok loc close change_rules day_ended book.Side(7) book.EventKind(0)"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestEveryConstantHasAWord(t *testing.T) {
	declared := countConstants(t, "../book/*.go", "*.go")
	for name, words := range map[string]int{
		"Side": countWords[book.Side](), "Op": countWords[book.Op](), "OrderType": countWords[book.OrderType](),
		"TimeInForce": countWords[book.TimeInForce](), "CrossType": countWords[book.CrossType](),
		"Protection": countWords[book.Protection](), "TradeKind": countWords[book.TradeKind](),
		"EventKind": countWords[book.EventKind](), "CommandKind": countWords[market.CommandKind](),
		"DayStep": countWords[market.DayStep](),
		// The zero of these has a word and no constant.
		"Peg": countWords[book.Peg]() - 1, "Seek": countWords[book.Seek]() - 1, "SelfTrade": countWords[book.SelfTrade]() - 1,
	} {
		if words != declared[name] {
			t.Errorf("%s has %d constants and %d words; see names.go", name, declared[name], words)
		}
	}
}

func countWords[T ~uint8]() int {
	words := map[string]bool{}
	for value := range 256 {
		if word := fmt.Sprint(T(value)); !strings.Contains(word, "(") {
			words[word] = true
		}
	}
	return len(words)
}

// countConstants counts the constants of the blocks that start with a type, by that type's name.
func countConstants(t *testing.T, patterns ...string) map[string]int {
	counts := map[string]int{}
	for _, pattern := range patterns {
		paths, _ := filepath.Glob(pattern)
		for _, path := range paths {
			file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
			if err != nil {
				t.Fatal(err)
			}
			for _, decl := range file.Decls {
				if block, ok := decl.(*ast.GenDecl); ok && block.Tok == token.CONST {
					typ := types.ExprString(block.Specs[0].(*ast.ValueSpec).Type)
					counts[strings.TrimPrefix(typ, "book.")] += len(block.Specs)
				}
			}
		}
	}
	return counts
}
