<?xml version="1.0"?>
<!DOCTYPE benchmark PUBLIC "+//IDN sosy-lab.org//DTD BenchExec benchmark 3.11//EN" "https://www.sosy-lab.org/benchexec/benchmark-3.11.dtd">
<!-- Measures with TestCov the suites that generate.xml left. "suites" links to that run's .files folder. -->
<benchmark tool="testcov" timelimit="10 min" memlimit="7 GB">
  <option name="--test-suite">suites/${rundefinition_name}/${taskdef_name}/test-suite.zip</option>
  <option name="--timelimit-per-run">50</option>
  <option name="--no-plots"/>
  <!-- BenchExec's container already isolates the tests. -->
  <option name="--no-isolation"/>
  <option name="--no-runexec"/>
  <resultfiles>output/results.json</resultfiles>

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
    <column title="coverage">Coverage</column>
    <column title="goals">Number of goals</column>
    <column title="tests run">Tests run</column>
    <column title="tests in suite">Tests in suite</column>
  </columns>
</benchmark>
