"""A result folder as styled, animated layers."""
