"""Steps as text and as the result document."""
