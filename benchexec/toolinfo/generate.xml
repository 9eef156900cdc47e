<?xml version="1.0"?>
<!DOCTYPE benchmark PUBLIC "+//IDN sosy-lab.org//DTD BenchExec benchmark 3.11//EN" "https://www.sosy-lab.org/benchexec/benchmark-3.11.dtd">
<!-- Writes suites under Test-Comp's limits. Choose the examples or sv-benchmarks with -t. -->
<benchmark tool="toolinfo.seltzer" timelimit="15 min" memlimit="15 GB">
  <resultfiles>**/test-suite</resultfiles>
  <resultfiles>test-suite.zip</resultfiles>
  <resultfiles>stats.json</resultfiles>
  <resultfiles>witness.*</resultfiles>

  <rundefinition name="coverage-branches">
    <tasks name="examples">
      <includesfile>../../examples/examples.set</includesfile>
      <propertyfile>../../examples/properties/coverage-branches.prp</propertyfile>
    </tasks>
    <tasks name="sv-benchmarks">
      <include>../../sv-benchmarks/c/*/*.yml</include>
      <include>../../sv-benchmarks/c/*/*/*.yml</include>
      <propertyfile>../../sv-benchmarks/c/properties/coverage-branches.prp</propertyfile>
    </tasks>
  </rundefinition>

  <rundefinition name="coverage-error-call">
    <tasks name="examples">
      <includesfile>../../examples/examples.set</includesfile>
      <propertyfile>../../examples/properties/coverage-error-call.prp</propertyfile>
    </tasks>
    <tasks name="sv-benchmarks">
      <include>../../sv-benchmarks/c/*/*.yml</include>
      <include>../../sv-benchmarks/c/*/*/*.yml</include>
      <propertyfile>../../sv-benchmarks/c/properties/coverage-error-call.prp</propertyfile>
    </tasks>
  </rundefinition>

  <columns>
    <column title="goals_covered">goals_covered</column>
    <column title="goals_total">goals_total</column>
    <column title="error_reached">error_reached</column>
    <column title="tests">tests</column>
    <column title="executions">executions</column>
    <column title="search_seconds">search_seconds</column>
    <column title="stop_reason">stop_reason</column>
  </columns>
</benchmark>
