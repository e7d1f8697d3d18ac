//! Catalogues and their data.
