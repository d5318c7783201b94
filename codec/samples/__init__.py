"""What a plane of numbers is: its geometry, range and validity, and arithmetic on whole planes."""
