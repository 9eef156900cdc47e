package task

import "testing"

var goodProperties = []struct {
	text     string
	kind     Kind
	function string
}{
	{"COVER( init(main()), FQL(COVER EDGES(@DECISIONEDGE)) )\n", CoverBranches, "reach_error"},
	{"COVER( init(main()), FQL(COVER EDGES(@CONDITIONEDGE)) )", CoverConditions, "reach_error"},
	{"COVER( init(main()), FQL(COVER EDGES(@BASICBLOCKENTRY)) )", CoverStatements, "reach_error"},
	{"COVER( init(main()), FQL(COVER EDGES(@CALL(__VERIFIER_error))) )", CoverError, "__VERIFIER_error"},
	{"CHECK( init(main()), LTL(G ! call(reach_error())) )", UnreachCall, "reach_error"},
	{"# licence\n\n  cover(init( main ( ) ),\n\tFQL(COVER\u00a0EDGES(@call(Fail)))) // why\n", CoverError, "Fail"},
	{check("valid-deref", "valid-memtrack", "valid-free"), MemorySafety, "reach_error"},
	{"CHECK( init(main()), LTL(G ! overflow) )\r\n", NoOverflow, "reach_error"},
}

var badProperties = []struct{ text, cause string }{
	{"// nothing\n", "no property"},
	{"CHECK( init(main()), LTL(G no-data-race) )", "no-data-race"},
	{"CHECK( init(main()), LTL(F end) )", "F end"},
	{"COVER( init(main()), FQL(COVER EDGES(@OTHER)) )", "@OTHER"},
	{"COVER( init(start()), FQL(COVER EDGES(@DECISIONEDGE)) )", "start, but only main"},
	{goodProperties[0].text + goodProperties[3].text, "unsupported"},
}

func TestProperties(t *testing.T) {
	for _, test := range goodProperties {
		got, err := ParseProperty(test.text)
		if err != nil || got.Kind != test.kind || got.ErrorFunction != test.function {
			t.Errorf("%q gave %+v, %v", test.text, got, err)
		}
	}
	for _, test := range badProperties {
		_, err := ParseProperty(test.text)
		wantError(t, err, test.cause)
	}
	_, err := LoadProperty("brunches")
	wantError(t, err, `unknown property "brunches"`)
	_, err = LoadProperty("gone.prp")
	wantError(t, err, "gone.prp")
}

// FuzzProperty checks that the text which goes into a suite means what the file did.
func FuzzProperty(f *testing.F) {
	for _, test := range goodProperties {
		f.Add(test.text)
	}
	for _, test := range badProperties {
		f.Add(test.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		property, err := ParseProperty(text)
		if err != nil {
			return
		}
		if again, err := ParseProperty(property.Text); err != nil || again != property {
			t.Errorf("%+v was read back as %+v, %v", property, again, err)
		}
	})
}
