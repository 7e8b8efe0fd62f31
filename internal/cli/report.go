package cli

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/cli/report"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/sys/hostcheck"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/timer"
)

// addPage has a page written when the outputs are finished, unless path is empty.
func (o *outputs) addPage(path string, page func() *report.Page) error {
	if path == "" {
		return nil
	}
	return o.writeLast(path, func(to io.Writer) error { return page().Write(to, o.failure) })
}

// addDayReport has a day watched for its page or, if the path ends in .svg, for one picture.
func (o *outputs) addDayReport(path string, config *market.Config, names *script.Names, page func(*report.Day) *report.Page) error {
	if path == "" {
		return nil
	}
	day := report.NewDay(names)
	config.Observe = day.Observe
	o.sinks = append(o.sinks, engine.SinkFunc(func(r *engine.Record, events []market.Event) { day.See(&r.Command, r.Appendage, events) }))
	if strings.EqualFold(filepath.Ext(path), ".svg") {
		return o.writeLast(path, day.WritePicture)
	}
	return o.addPage(path, func() *report.Page { return page(day) })
}

// describeMachine says what a measurement was taken on.
func describeMachine() string {
	return fmt.Sprintf("%s, %s clock", hostcheck.Local().Describe(), timer.Source())
}
