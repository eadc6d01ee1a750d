"""The train graph. `diagram` is its geometry in seconds and kilometres, and `svg` draws that."""
