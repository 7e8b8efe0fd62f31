package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

// dayOutputs are the flags of the files that run and demo write.
type dayOutputs struct {
	ITCH       string `name:"itch" placeholder:"OUT" help:"Write the feed to a file; a name that ends in .gz or .zst is compressed."`
	StrictITCH bool   `name:"strict-itch" help:"Write only Nasdaq's own message types."`
	Report     string `placeholder:"OUT.html" help:"Write a page of charts of each close; a name that ends in .svg gets one picture."`
}

// outputs are the sinks of a day, and what completes each when the day is over.
type outputs struct {
	sinks        []engine.Sink
	finishes     []func() error
	taken        []string // the files that are read or written, which no further output may be
	replacements []replacement
	failure      error // what cut the work short, known once finish is called
}

// open adds the sinks that the flags ask for.
func (f *dayOutputs) open(o *outputs) error {
	if f.ITCH == "" {
		return nil
	}
	file, err := o.create(f.ITCH, itch.Create)
	if err == nil {
		encoder := &itch.Encoder{Strict: f.StrictITCH}
		o.sinks = append(o.sinks, newStream(file, encoder.Append))
	}
	return err
}

// create opens an output file, unless that would destroy an input or another output. An earlier file of that
// name stays as it is until the outputs are finished without a failure.
func (o *outputs) create(path string, create func(string) (io.WriteCloser, error)) (io.Writer, error) {
	writeTo := path
	if target, err := os.Stat(path); err == nil && target.Mode().IsRegular() {
		if slices.ContainsFunc(o.taken, func(other string) bool {
			info, err := os.Stat(other)
			return err == nil && os.SameFile(info, target)
		}) {
			return nil, badInput(fmt.Errorf("%s is already an input or an output of this run", text.Printable(path)))
		}
		if !namesOpenFile(path) {
			r, err := newReplacement(path, target.Mode())
			if err != nil {
				return nil, badInput(err)
			}
			writeTo, o.replacements = r.draft, append(o.replacements, r)
		}
	}
	file, err := create(writeTo)
	if err != nil {
		return nil, badInput(err)
	}
	o.taken, o.finishes = append(o.taken, path), append(o.finishes, file.Close)
	return file, nil
}

// writeLast creates a file now, so that a bad path costs no work, and has it written when the outputs are finished.
func (o *outputs) writeLast(path string, write func(io.Writer) error) error {
	file, err := o.create(path, createFile)
	if err == nil {
		o.finishes = append(o.finishes, func() error { return write(file) })
	}
	return err
}

func createFile(path string) (io.WriteCloser, error) { return os.Create(path) }

// watch adds a sink that sees each event.
func (o *outputs) watch(see func(*market.Event)) {
	o.sinks = append(o.sinks, engine.SinkFunc(func(_ *engine.Record, events []market.Event) {
		for i := range events {
			see(&events[i])
		}
	}))
}

func (o *outputs) addSheet(to io.Writer, names *script.Names) {
	sheet := script.NewSheet(to, names)
	sheet.OnTerminal = isTerminal(to)
	o.watch(sheet.Add)
	o.finishes = append(o.finishes, sheet.Flush)
}

// finish completes the outputs, the last first. It returns the day's own error, if there was one, or else theirs.
func (o *outputs) finish(dayErr error) error {
	o.failure = dayErr
	var errs []error
	for _, finish := range slices.Backward(o.finishes) {
		errs = append(errs, finish())
	}
	complete := dayErr == nil && errors.Join(errs...) == nil
	for _, r := range o.replacements {
		errs = append(errs, r.settle(complete))
	}
	return cmp.Or(dayErr, errors.Join(errs...))
}

// tellRejections says on standard error what was rejected. The heading starts each line.
func tellRejections(env *Env, heading string, rejections *script.Rejections) {
	for _, line := range rejections.Notices() {
		fmt.Fprintf(env.Stderr, "lastcall: %s%s\n", heading, line)
	}
}
