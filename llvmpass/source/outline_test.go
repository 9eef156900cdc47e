package source

import (
	"strings"
	"testing"
)

func TestOutlineFindsEachDefinition(t *testing.T) {
	for text, want := range map[string]string{
		"int f(void); int g(int x) { each(x) { } }":                                                         "g",
		"struct __attribute__((packed)) { int x; } s = {1}, *p = &(struct s){2};":                           "",
		"EXPORT(int) f(void) {} __attribute__((cold)) void g() __attribute__((x)) {}":                       "f g",
		"int (*f(int x))(char) {} T (__attribute__((x)) g)(int x) {} int (*h(void))[2] {} int (k(void)) {}": "f g h k",
		"main(n, g) int n; int g(); { }":                                                                    "main",
		"#ifdef __cplusplus\nextern \"C\" {\n#endif\nint f(void) { }\n#ifdef __cplusplus\n}\n#endif\n":      "f",
		"int f(int x) {\n#if A\nif (x) {\n#else\nif (!x) {\n#endif\n} while (x) {} } int g(void) {}":        "f g",
		"int f(void) {\n#if A\nh(1,\n#else\nh(2,\n#endif\n3); } int g(void) {}":                             "f g",
	} {
		var names []string
		tokens, functions := Outline(text)
		for _, f := range functions {
			if f.Name != "" && tokens[f.List].Text+tokens[f.ListEnd].Text+tokens[f.Open].Text == "(){" {
				names = append(names, f.Name)
			}
		}
		if got := strings.Join(names, " "); got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}
