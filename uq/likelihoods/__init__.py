"""The likelihood of each form of data. A new file here that defines a `Data` class is a new form of [[data]]."""
