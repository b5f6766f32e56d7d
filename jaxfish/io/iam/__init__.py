"""Importing the input files of Ifremer's IAM."""
