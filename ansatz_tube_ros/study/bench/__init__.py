"""The measurements of `ansatz-tube bench`. docs/performance.md explains each."""
