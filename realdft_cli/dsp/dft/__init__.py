"""The real DFT, as in chapter 8 of the book.

Read `sinusoids` for the basis functions, `naive` for the analysis and synthesis equations, `forms` for the scaling
and the polar form, and `axes` for the frequency axis. `backends` chooses between those equations and the `fft`.
"""
