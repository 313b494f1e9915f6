"""scpolar: the direction of P picks, their S picks, and the sensors' orientation."""
