"""Parting a tone from its harmonics and its noise, by least squares at a steady frequency or along a tracked one."""
