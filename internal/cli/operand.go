package cli

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// operand is a key or value on the command line. Unlike a string in kong's hands, it
// may be a negative number, and keeps bytes that are not UTF-8.
type operand string

// shield goes before an operand that looks like a flag. No real argument can hold it.
const shield = "\x00"

var (
	takesOperands  = []string{"get", "set", "delete", "link", "call"}
	negativeNumber = regexp.MustCompile(`^-[0-9]`)
)

func shieldOperands(args []string) []string {
	if len(args) == 0 || !slices.Contains(takesOperands, args[0]) {
		return args
	}
	args = slices.Clone(args)
	for i := 1; i < len(args); i++ {
		followsFlag := strings.HasPrefix(args[i-1], "--") && !strings.Contains(args[i-1], "=")
		if !followsFlag && negativeNumber.MatchString(args[i]) {
			args[i] = shield + args[i]
		}
	}
	return args
}

// Decode implements [kong.MapperValue].
func (o *operand) Decode(ctx *kong.DecodeContext) error {
	token, err := ctx.Scan.PopValue("string")
	*o = operand(strings.TrimPrefix(fmt.Sprint(token.Value), shield))
	return err
}

func texts(operands []operand) []string {
	out := make([]string, len(operands))
	for i, o := range operands {
		out[i] = string(o)
	}
	return out
}
