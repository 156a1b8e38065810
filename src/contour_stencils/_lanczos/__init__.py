"""Enlarge chroma, which holds too little detail to deserve a method: plainly, or led by luma."""
