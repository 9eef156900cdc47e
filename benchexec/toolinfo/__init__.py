"""The BenchExec tool-info module of Seltzer, and benchmark definitions that use it."""
