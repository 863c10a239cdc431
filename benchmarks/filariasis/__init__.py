"""The `filariasis` model on real sites, and on simulated villages."""
