"""Plain Lanczos interpolation, for planes that hold too little detail to deserve a method."""
