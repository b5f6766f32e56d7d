"""The yearly state-space model of Winker, Carvalho and Kapur (2018), sampled with NUTS."""
