//! Every scheme and degree, in one module, under the strictest lints.
#![forbid(unsafe_code)]
#![deny(warnings, missing_docs)]

/// All of them.
pub mod schemes {
    use dg_runtime::dg_scheme;

    dg_scheme!(dg1, r = 0);
    dg_scheme!(dg1, r = 1);
    dg_scheme!(dg1, r = 2);
    dg_scheme!(dg1, r = 3);
    dg_scheme!(dg1, r = 4);
    dg_scheme!(dg1, r = 5);
    dg_scheme!(dg1, r = 6);
    dg_scheme!(dg1, r = 7);
    dg_scheme!(dg1, r = 8);
    dg_scheme!(dg1, r = 9);
    dg_scheme!(dg1, r = 10);
    dg_scheme!(dg1, r = 11);
    dg_scheme!(dg1, r = 12);
    dg_scheme!(dg2, r = 1);
    dg_scheme!(dg2, r = 2);
    dg_scheme!(dg2, r = 3);
    dg_scheme!(dg2, r = 4);
    dg_scheme!(dg2, r = 5);
    dg_scheme!(dg2, r = 6);
    dg_scheme!(dg2, r = 7);
    dg_scheme!(dg2, r = 8);
    dg_scheme!(dg2, r = 9);
    dg_scheme!(dg2, r = 10);
    dg_scheme!(dg2, r = 11);
    dg_scheme!(dg2, r = 12);
    dg_scheme!(dg1, r = 1, quadrature = lobatto, name = Dg1LobattoR1);
    dg_scheme!(dg1, r = 2, quadrature = lobatto, name = Dg1LobattoR2);
    dg_scheme!(dg1, r = 3, quadrature = lobatto, name = Dg1LobattoR3);
    dg_scheme!(dg1, r = 4, quadrature = lobatto, name = Dg1LobattoR4);
    dg_scheme!(dg1, r = 5, quadrature = lobatto, name = Dg1LobattoR5);
    dg_scheme!(dg1, r = 6, quadrature = lobatto, name = Dg1LobattoR6);
    dg_scheme!(dg1, r = 7, quadrature = lobatto, name = Dg1LobattoR7);
    dg_scheme!(dg1, r = 8, quadrature = lobatto, name = Dg1LobattoR8);
    dg_scheme!(dg1, r = 9, quadrature = lobatto, name = Dg1LobattoR9);
    dg_scheme!(dg1, r = 10, quadrature = lobatto, name = Dg1LobattoR10);
    dg_scheme!(dg1, r = 11, quadrature = lobatto, name = Dg1LobattoR11);
    dg_scheme!(dg1, r = 12, quadrature = lobatto, name = Dg1LobattoR12);
    dg_scheme!(dg2, r = 1, quadrature = lobatto, name = Dg2LobattoR1);
    dg_scheme!(dg2, r = 2, quadrature = lobatto, name = Dg2LobattoR2);
    dg_scheme!(dg2, r = 3, quadrature = lobatto, name = Dg2LobattoR3);
    dg_scheme!(dg2, r = 4, quadrature = lobatto, name = Dg2LobattoR4);
    dg_scheme!(dg2, r = 5, quadrature = lobatto, name = Dg2LobattoR5);
    dg_scheme!(dg2, r = 6, quadrature = lobatto, name = Dg2LobattoR6);
    dg_scheme!(dg2, r = 7, quadrature = lobatto, name = Dg2LobattoR7);
    dg_scheme!(dg2, r = 8, quadrature = lobatto, name = Dg2LobattoR8);
    dg_scheme!(dg2, r = 9, quadrature = lobatto, name = Dg2LobattoR9);
    dg_scheme!(dg2, r = 10, quadrature = lobatto, name = Dg2LobattoR10);
    dg_scheme!(dg2, r = 11, quadrature = lobatto, name = Dg2LobattoR11);
    dg_scheme!(dg2, r = 12, quadrature = lobatto, name = Dg2LobattoR12);
}

#[test]
fn all_schemes_fit_in_one_module() {
    assert_eq!(schemes::Dg1R12::DEGREE + schemes::Dg2LobattoR5::DEGREE, 17);
}
