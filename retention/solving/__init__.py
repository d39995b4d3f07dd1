"""Finding the best policy: ``solve``, its ``Solution``, and one module or folder a method."""
