"""The version of the package, which results and logs record."""

VERSION = "0.3.0"
