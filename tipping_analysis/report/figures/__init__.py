"""Figures, as matplotlib objects. Nothing here touches pyplot or needs a screen."""
