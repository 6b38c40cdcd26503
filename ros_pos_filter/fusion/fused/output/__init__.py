"""From the hypotheses to what is published: position, covariance, verdict and problems."""
