"""Tables, pictures, files and catalogs made from a cube."""
