"""The methodologies, as pure functions: no I/O and no clock. The ways in are `compute_hours` and `statement`.

The folders follow a tonne, and each imports only those before it: `basics`, `signals`, `efficiency`, `annual`,
`checks`, `methodologies`, `planning`, `settings`.
"""
