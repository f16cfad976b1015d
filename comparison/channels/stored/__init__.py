"""What a file of any format holds, and how its variables are named and chosen."""
