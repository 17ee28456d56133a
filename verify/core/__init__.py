"""What every other package uses: errors, exact numbers, brackets, files, options and the clock."""
