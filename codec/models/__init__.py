"""The ways to code planes of integers: `interface` says what each offers, `table` lists them."""
