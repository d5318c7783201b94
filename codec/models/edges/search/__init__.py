"""What only the encoder needs: the choice of cuts, points and values."""
