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

  <!-- Test-Comp 2026. Each category names its sets of that year, and then those of older checkouts. -->
  <rundefinition name="Cover-Error">
    <propertyfile>../../sv-benchmarks/c/properties/coverage-error-call.prp</propertyfile>
    <tasks name="Arrays">
      <includesfile>../../sv-benchmarks/c/Arrays.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Arrays.set</includesfile>
    </tasks>
    <tasks name="BitVectors">
      <includesfile>../../sv-benchmarks/c/BitVectors.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-BitVectors.set</includesfile>
    </tasks>
    <tasks name="ControlFlow">
      <includesfile>../../sv-benchmarks/c/ControlFlow.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-ControlFlow.set</includesfile>
    </tasks>
    <tasks name="ECA">
      <includesfile>../../sv-benchmarks/c/ECA.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-ECA.set</includesfile>
    </tasks>
    <tasks name="Floats">
      <includesfile>../../sv-benchmarks/c/Floats.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Floats.set</includesfile>
    </tasks>
    <tasks name="Heap">
      <includesfile>../../sv-benchmarks/c/Heap.set</includesfile>
      <includesfile>../../sv-benchmarks/c/LinkedLists.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Heap.set</includesfile>
    </tasks>
    <tasks name="Loops">
      <includesfile>../../sv-benchmarks/c/Loops.set</includesfile>
      <includesfile>../../sv-benchmarks/c/VerifyThis-Loops.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Loops.set</includesfile>
    </tasks>
    <tasks name="ProductLines">
      <includesfile>../../sv-benchmarks/c/ProductLines.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-ProductLines.set</includesfile>
    </tasks>
    <tasks name="Recursive">
      <includesfile>../../sv-benchmarks/c/Recursive.set</includesfile>
      <includesfile>../../sv-benchmarks/c/VerifyThis-Recursive.set</includesfile>
      <includesfile>../../sv-benchmarks/c/Fuzzle.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Recursive.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Fuzzle.set</includesfile>
    </tasks>
    <tasks name="Sequentialized">
      <includesfile>../../sv-benchmarks/c/Sequentialized.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Sequentialized.set</includesfile>
    </tasks>
    <tasks name="XCSP">
      <includesfile>../../sv-benchmarks/c/XCSP.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-XCSP.set</includesfile>
    </tasks>
    <tasks name="Hardware">
      <includesfile>../../sv-benchmarks/c/Hardware.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Hardware.set</includesfile>
    </tasks>
    <tasks name="SoftwareSystems-BusyBox">
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-BusyBox.set</includesfile>
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-BusyBox-MemSafety.set</includesfile>
    </tasks>
    <tasks name="SoftwareSystems-coreutils">
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-coreutils.set</includesfile>
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-coreutils-MemSafety.set</includesfile>
    </tasks>
    <tasks name="SoftwareSystems-OpenBSD">
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-OpenBSD.set</includesfile>
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-OpenBSD-MemSafety.set</includesfile>
    </tasks>
    <tasks name="SoftwareSystems-DeviceDriversLinux64">
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-DeviceDriversLinux64.set</includesfile>
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-DeviceDriversLinux64-ReachSafety.set</includesfile>
    </tasks>
    <tasks name="SoftwareSystems-Intel-TDX-Module">
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-Intel-TDX-Module.set</includesfile>
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-Intel-TDX-Module-ReachSafety.set</includesfile>
    </tasks>
  </rundefinition>

  <rundefinition name="Cover-Branches">
    <propertyfile>../../sv-benchmarks/c/properties/coverage-branches.prp</propertyfile>
    <tasks name="Arrays">
      <includesfile>../../sv-benchmarks/c/Arrays.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Arrays.set</includesfile>
    </tasks>
    <tasks name="BitVectors">
      <includesfile>../../sv-benchmarks/c/BitVectors.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-BitVectors.set</includesfile>
    </tasks>
    <tasks name="ControlFlow">
      <includesfile>../../sv-benchmarks/c/ControlFlow.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-ControlFlow.set</includesfile>
    </tasks>
    <tasks name="ECA">
      <includesfile>../../sv-benchmarks/c/ECA.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-ECA.set</includesfile>
    </tasks>
    <tasks name="Floats">
      <includesfile>../../sv-benchmarks/c/Floats.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Floats.set</includesfile>
    </tasks>
    <tasks name="Heap">
      <includesfile>../../sv-benchmarks/c/Heap.set</includesfile>
      <includesfile>../../sv-benchmarks/c/LinkedLists.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Heap.set</includesfile>
    </tasks>
    <tasks name="Loops">
      <includesfile>../../sv-benchmarks/c/Loops.set</includesfile>
      <includesfile>../../sv-benchmarks/c/VerifyThis-Loops.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Loops.set</includesfile>
    </tasks>
    <tasks name="ProductLines">
      <includesfile>../../sv-benchmarks/c/ProductLines.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-ProductLines.set</includesfile>
    </tasks>
    <tasks name="Recursive">
      <includesfile>../../sv-benchmarks/c/Recursive.set</includesfile>
      <includesfile>../../sv-benchmarks/c/VerifyThis-Recursive.set</includesfile>
      <includesfile>../../sv-benchmarks/c/Fuzzle.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Recursive.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Fuzzle.set</includesfile>
    </tasks>
    <tasks name="Sequentialized">
      <includesfile>../../sv-benchmarks/c/Sequentialized.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Sequentialized.set</includesfile>
    </tasks>
    <tasks name="XCSP">
      <includesfile>../../sv-benchmarks/c/XCSP.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-XCSP.set</includesfile>
    </tasks>
    <tasks name="Hardware">
      <includesfile>../../sv-benchmarks/c/Hardware.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Hardware.set</includesfile>
    </tasks>
    <tasks name="SoftwareSystems-BusyBox">
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-BusyBox.set</includesfile>
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-BusyBox-MemSafety.set</includesfile>
    </tasks>
    <tasks name="SoftwareSystems-coreutils">
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-coreutils.set</includesfile>
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-coreutils-MemSafety.set</includesfile>
    </tasks>
    <tasks name="SoftwareSystems-OpenBSD">
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-OpenBSD.set</includesfile>
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-OpenBSD-MemSafety.set</includesfile>
    </tasks>
    <tasks name="SoftwareSystems-DeviceDriversLinux64">
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-DeviceDriversLinux64.set</includesfile>
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-DeviceDriversLinux64-ReachSafety.set</includesfile>
    </tasks>
    <tasks name="SoftwareSystems-Intel-TDX-Module">
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-Intel-TDX-Module.set</includesfile>
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-Intel-TDX-Module-ReachSafety.set</includesfile>
    </tasks>
    <tasks name="Hardness">
      <includesfile>../../sv-benchmarks/c/Hardness.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Hardness.set</includesfile>
    </tasks>
    <tasks name="Combinations">
      <includesfile>../../sv-benchmarks/c/Combinations.set</includesfile>
      <includesfile>../../sv-benchmarks/c/ReachSafety-Combinations.set</includesfile>
    </tasks>
    <tasks name="SoftwareSystems-AWS-C-Common">
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-AWS-C-Common.set</includesfile>
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-AWS-C-Common-ReachSafety.set</includesfile>
    </tasks>
    <tasks name="SoftwareSystems-uthash">
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-uthash.set</includesfile>
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-uthash-ReachSafety.set</includesfile>
    </tasks>
    <tasks name="SoftwareSystems-SQLite">
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-SQLite.set</includesfile>
      <includesfile>../../sv-benchmarks/c/SoftwareSystems-SQLite-MemSafety.set</includesfile>
    </tasks>
    <tasks name="Termination-BitVectors">
      <includesfile>../../sv-benchmarks/c/BitVectors-Termination.set</includesfile>
      <includesfile>../../sv-benchmarks/c/Termination-BitVectors.set</includesfile>
    </tasks>
    <tasks name="Termination-MainControlFlow">
      <includesfile>../../sv-benchmarks/c/ControlFlow-Termination.set</includesfile>
      <includesfile>../../sv-benchmarks/c/Termination-MainControlFlow.set</includesfile>
    </tasks>
    <tasks name="Termination-MainHeap">
      <includesfile>../../sv-benchmarks/c/Heap-Termination.set</includesfile>
      <includesfile>../../sv-benchmarks/c/Termination-MainHeap.set</includesfile>
    </tasks>
  </rundefinition>

  <columns>
    <column title="coverage">Coverage</column>
    <column title="goals">Number of goals</column>
    <column title="tests run">Tests run</column>
    <column title="tests in suite">Tests in suite</column>
  </columns>
</benchmark>
