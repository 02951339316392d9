"""Claims tested on numbers: on generated examples, at the edges of their premises, or during a real solve."""
