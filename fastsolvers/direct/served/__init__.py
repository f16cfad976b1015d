"""The search where only the best L users count. It is the plain one, with users left out."""
