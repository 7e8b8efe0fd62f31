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
	ITCH       string `name:"itch" placeholder:"OUT" help:"Write the market data feed to an ITCH file. It is compressed if its name ends in .gz or .zst."`
	StrictITCH bool   `name:"strict-itch" help:"Keep the feed to the message types that Nasdaq defines, for tools that refuse any other."`
	Report     string `placeholder:"OUT.html" help:"Write a web page with charts of each close. If the name ends in .svg, write one picture instead."`
}

// outputs are the sinks of a day, and what completes each when the day is over.
type outputs struct {
	sinks    []engine.Sink
	finishes []func() error
	taken    []string // the files that are read or written, which no further output may be
	input    *os.File // likewise, as standard input has no name
	files    []*outputFile
	failure  error // what cut the work short, known once finish is called
}

// open adds the sinks that the flags ask for.
func (f *dayOutputs) open(o *outputs) error {
	if f.ITCH == "" {
		return nil
	}
	file, err := o.create(f.ITCH, createFeed)
	if err == nil {
		encoder := &itch.Encoder{Strict: f.StrictITCH}
		o.sinks = append(o.sinks, newStream(file, encoder.Append))
	}
	return err
}

// claim makes a path one of the outputs, unless that would destroy an input or another output.
func (o *outputs) claim(path string) (*outputFile, error) {
	f := &outputFile{path: path}
	target, err := os.Stat(path)
	switch {
	case err != nil:
		f.created = true
	case !target.Mode().IsRegular():
	case o.isTaken(target):
		return nil, badInput(fmt.Errorf("%s is already an input or an output of this run", text.Printable(path)))
	default:
		if f.earlier, err = os.OpenFile(path, os.O_WRONLY, 0); err != nil {
			return nil, badInput(err)
		}
	}
	o.taken, o.files = append(o.taken, path), append(o.files, f)
	return f, nil
}

func (o *outputs) isTaken(target os.FileInfo) bool {
	isTarget := func(info os.FileInfo, err error) bool { return err == nil && os.SameFile(info, target) }
	return o.input != nil && isTarget(o.input.Stat()) ||
		slices.ContainsFunc(o.taken, func(path string) bool { return isTarget(os.Stat(path)) })
}

// create opens an output file. An earlier file of that name stays as it is until the outputs are finished without
// a failure.
func (o *outputs) create(path string, create func(string) (io.WriteCloser, error)) (io.Writer, error) {
	f, err := o.claim(path)
	if err != nil {
		return nil, err
	}
	content, err := f.open(create)
	if err != nil {
		return nil, badInput(err)
	}
	o.finishes = append(o.finishes, content.Close)
	return content, nil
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

// createFeed refuses a terminal, which would take some of a feed's bytes for escape codes.
func createFeed(path string) (io.WriteCloser, error) {
	if info, err := os.Stat(path); err == nil && info.Mode()&os.ModeCharDevice != 0 {
		device, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return nil, err
		}
		defer device.Close()
		if isTerminal(device) {
			return nil, fmt.Errorf(`%s is a terminal, and a feed is binary: write it to a file, and read that with "lastcall feed"`, path)
		}
	}
	return itch.Create(path)
}

// watch adds a sink that sees each event.
func (o *outputs) watch(see func(*market.Event)) {
	o.sinks = append(o.sinks, engine.SinkFunc(func(_ *engine.Record, events []market.Event) {
		for i := range events {
			see(&events[i])
		}
	}))
}

func (o *outputs) addSheet(env *Env, to io.Writer, names *script.Names) {
	sheet := script.NewSheet(to, names)
	sheet.OnTerminal = isTerminal(to) || isPipe(to) && isTerminal(env.Stderr) // As in "| head".
	o.watch(sheet.Add)
	o.finishes = append(o.finishes, sheet.Flush)
}

func isPipe(stream io.Writer) bool {
	file, ok := stream.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeNamedPipe != 0
}

// finish completes the outputs, the last first. It returns the day's own error, if there was one, or else theirs.
func (o *outputs) finish(env *Env, dayErr error) error {
	o.failure = dayErr
	var errs []error
	for _, finish := range slices.Backward(o.finishes) {
		errs = append(errs, finish())
	}
	failure := cmp.Or(dayErr, errors.Join(errs...))
	if failure == nil {
		failure = growAll(o.files)
	}
	errs = nil
	for _, f := range o.files {
		if failure == nil {
			errs = append(errs, f.overwrite())
		} else {
			f.tellFailure(env.Stderr)
		}
		f.close()
	}
	return cmp.Or(failure, errors.Join(errs...))
}

// tellRejections says on standard error what was rejected. The heading starts each line.
func tellRejections(env *Env, heading string, rejections *script.Rejections) {
	for _, line := range rejections.Notices() {
		fmt.Fprintf(env.Stderr, "lastcall: %s%s\n", heading, line)
	}
}

// tellEachOnce returns a function that says a notice on standard error, unless an earlier pass over the file has.
func tellEachOnce(env *Env) func(notice string) {
	told := map[string]bool{}
	return func(notice string) {
		if !told[notice] {
			told[notice] = true
			fmt.Fprintln(env.Stderr, "lastcall:", notice)
		}
	}
}
