package benchexec

import (
	"errors"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"seltzer/fuzz"
)

func completionCommand() *cli.Command {
	return &cli.Command{
		Name:        "completion",
		Usage:       "print a completion script for bash, zsh or fish",
		UsageText:   "seltzer completion bash|zsh|fish",
		Description: "Example:\n   source <(seltzer completion bash)",
		Action: func(c *cli.Context) error {
			script, err := completionScript(c.App, strings.Join(c.Args().Slice(), " "))
			if err != nil {
				return err
			}
			_, err = fmt.Fprint(c.App.Writer, script)
			return err
		},
	}
}

func completionScript(app *cli.App, shell string) (string, error) {
	switch shell {
	case "bash":
		return bashCompletion(app), nil
	case "zsh":
		return "autoload -U +X compinit bashcompinit && compinit && bashcompinit\n" + bashCompletion(app), nil
	case "fish":
		return app.ToFishCompletion()
	}
	return "", badInput(errors.New("name one shell: bash, zsh or fish"))
}

// bashTemplate takes the searches, the commands, and a case for the flags of each. Where it offers nothing, the
// shell completes file names.
const bashTemplate = `_seltzer() {
    local word=${COMP_WORDS[COMP_CWORD]} offers=
    case ${COMP_WORDS[COMP_CWORD-1]} in
        --property) offers="branches conditions statements error unreach-call memory cleanup overflow bugs" ;;
        --data-model) offers="ILP32 LP64" ;;
        --strategy) offers="auto %s" ;;
        completion) offers="bash zsh fish" ;;
    esac
    if [[ $COMP_CWORD == 1 ]]; then
        offers="%s --help --version"
    elif [[ $word == -* ]]; then
        case ${COMP_WORDS[1]} in
%s        esac
    fi
    COMPREPLY=($(compgen -W "$offers" -- "$word"))
}
complete -o default -F _seltzer seltzer
`

func bashCompletion(app *cli.App) string {
	var names []string
	var cases strings.Builder
	for _, command := range app.VisibleCommands() {
		names = append(names, command.Name)
		flags := []string{"--help"}
		for _, flag := range command.VisibleFlags() {
			flags = append(flags, "--"+flag.Names()[0])
		}
		fmt.Fprintf(&cases, "            %s) offers=%q ;;\n", command.Name, strings.Join(flags, " "))
	}
	return fmt.Sprintf(bashTemplate, strings.Join(fuzz.SearchNames(), " "), strings.Join(names, " "), cases.String())
}
