package shell

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/peterh/liner"

	"crabdb/internal/typing"
)

// terminal is a shell with a line editor.
type terminal struct {
	*Shell
	editor     *liner.State
	history    history
	commands   []string
	interrupts chan os.Signal
}

// Interact runs commands from the process's terminal until the user leaves, or SIGTERM
// or SIGHUP comes. Ctrl-C ends only the line or command at hand, so ctx must not end
// with it. History is kept in the file at historyPath, unless that is empty.
func (s *Shell) Interact(ctx context.Context, historyPath string) error {
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	t := &terminal{Shell: s, editor: liner.NewLiner(), history: history(historyPath), interrupts: make(chan os.Signal, 1)}
	defer t.editor.Close()
	signal.Notify(t.interrupts, os.Interrupt)
	defer signal.Stop(t.interrupts)

	if err := t.start(ctx); err != nil {
		return err
	}
	for {
		line, err := t.ask(ctx, t.editor.Prompt, t.prompt())
		switch {
		case errors.Is(err, liner.ErrPromptAborted):
			continue
		case errors.Is(err, io.EOF):
			return t.printer.Prose("\n")
		case err != nil:
			return err
		}
		switch err := t.enter(ctx, line); {
		case errors.Is(err, errQuit):
			return nil
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case err != nil && !errors.Is(err, liner.ErrPromptAborted):
			t.complain(err)
		}
	}
}

func (t *terminal) start(ctx context.Context) error {
	t.editor.SetCtrlCAborts(true)
	t.editor.SetMultiLineMode(true)
	if t.server.db == nil {
		password, err := t.ask(ctx, t.editor.PasswordPrompt, "Password: ")
		if err != nil {
			return fmt.Errorf("the server needs a password: %w", err)
		}
		if err := t.server.logIn(ctx, password); err != nil {
			return err
		}
	}
	t.commands = t.commandNames(ctx)
	t.editor.SetTabCompletionStyle(liner.TabPrints)
	t.editor.SetWordCompleter(func(line string, cursor int) (head string, candidates []string, tail string) {
		runes := []rune(line)
		head, candidates = t.complete(context.WithoutCancel(ctx), t.commands, string(runes[:cursor]))
		return head, candidates, string(runes[cursor:])
	})
	past, err := t.history.load()
	t.checkHistory(err)
	for _, command := range past {
		t.editor.AppendHistory(command)
	}
	return t.printer.Prose("Connected to " + t.server.addr + ". Type help for the commands, quit to leave.")
}

func (t *terminal) prompt() string {
	if t.server.queueing {
		return "crabdb(multi)> "
	}
	return "crabdb> "
}

// ask abandons the editor's read, which nothing can interrupt, when ctx ends.
func (t *terminal) ask(ctx context.Context, read func(prompt string) (string, error), prompt string) (string, error) {
	var line string
	done := make(chan error, 1)
	go func() {
		var err error
		line, err = read(prompt)
		done <- err
	}()
	select {
	case err := <-done:
		return line, err
	case <-ctx.Done():
		return "", context.Cause(ctx)
	}
}

// enter reads the rest of the command that starts with line, and runs it.
func (t *terminal) enter(ctx context.Context, line string) error {
	lines := []string{line}
	words, err := t.read(line, func() (string, error) {
		next, err := t.ask(ctx, t.editor.Prompt, "   ...> ")
		lines = append(lines, strings.TrimSpace(next))
		return next, err
	})
	t.remember(strings.TrimRight(strings.Join(lines, " "), blanks), words)
	if err != nil || len(words) == 0 {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	select {
	case <-t.interrupts: // it was meant for something earlier
	default:
	}
	go func() {
		select {
		case <-t.interrupts:
			cancel(errors.New("interrupted"))
		case <-ctx.Done():
		}
	}()
	return t.run(ctx, words)
}

// remember saves only real commands to the file: a stray word may be a password
// typed at the wrong moment, or after a misspelled AUTH.
func (t *terminal) remember(command string, words []typing.Word) {
	if command == "" || private(command) {
		return
	}
	t.editor.AppendHistory(command)
	if len(words) > 0 && slices.Contains(t.commands, strings.ToLower(words[0].Text)) {
		t.checkHistory(t.history.add(command))
	}
}

// checkHistory complains once, and then does without the file.
func (t *terminal) checkHistory(err error) {
	if err != nil {
		t.history = ""
		t.complain(fmt.Errorf("history will not be saved: %w", err))
	}
}

func (t *terminal) complain(err error) {
	_ = t.printer.Problem(err.Error()) // if the terminal is gone, the next prompt fails
}
