"""All drawing: of a cube, of a solved scenario and of a fit."""
