"""Several fits of one stock, pooled into one."""
