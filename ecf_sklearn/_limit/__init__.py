"""The large-sample limit: the fourth-moment kernels, their traces and draws."""
