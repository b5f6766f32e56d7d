"""The series, labelled arrays and stored record that every layer passes up."""
