"""Tools on coefficient arrays that the methods, the fit and the algebra share."""
