"""The example cases that `tdpp example` lists."""
