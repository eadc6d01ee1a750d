"""What several formats read with: safe XML, character sets, and values as people write them."""
